"""What only a tumour's comparison has: its limit of detection, and som.py's files."""
