"""What a report consists of, whatever its file format: blocks, text, colours and fonts."""
