"""What every package needs beside chemistry: errors, limits, text, safe output, notes and jobs."""
