"""Files -> Deal. Text stops here."""
