"""Runs plugin code in other processes, which can be measured, limited and killed.

    command                      holds a Sandbox, and imports no plugin
    └─ root server               has the referee, and imports no plugin
       ├─ supervisor             converts and referees plans
       ├─ supervisor             is the plant of a closed loop, and alone knows its scenario
       ├─ supervisor             watches one program at a time
       │  └─ program             a solver or a controller that is a command
       └─ source server          has imported one plugin or bundled method, once
          └─ supervisor          watches one run at a time
             └─ run              a fresh fork for each

Each process ends, and kills what it started, when its connection to the command closes.
A supervisor is used again only for the same kind of request, so that no controller is forked from
a process that has held a scenario or a true train.
"""
