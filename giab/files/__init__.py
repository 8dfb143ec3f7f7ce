"""Users' files read however they were saved, and outputs that appear whole or not at all."""
