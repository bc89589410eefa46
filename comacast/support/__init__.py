"""What every layer needs: notices, progress, atomic files, the terminal and the extras."""
