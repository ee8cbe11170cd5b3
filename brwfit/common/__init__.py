"""What every other package needs: errors, atomic files, validated settings, progress and compilation.

Start with `errors.py`, which has the one error that users see, and `settings.py`.
"""
