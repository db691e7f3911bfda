"""The modules behind the programs in this folder."""
