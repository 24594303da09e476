"""Runs plugin code in other processes, which can be measured, limited and killed.

    command                      holds a Sandbox, and imports no plugin
    └─ root server               has the referee, and imports no plugin
       ├─ supervisor             converts and referees plans
       │  └─ program             a solver that is a command
       └─ source server          has imported one plugin or bundled method, once
          └─ supervisor          watches one run at a time
             └─ run              a fresh fork for each

Each process ends, and kills what it started, when its connection to the command closes.
"""
