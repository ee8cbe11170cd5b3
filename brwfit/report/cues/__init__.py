"""What steers a tip, in words (`text.py`) and pictures. `page.py` writes the folder of `brwfit cues`."""
