"""The computer: its clock, files, locks and signals, and the errors that every layer raises."""
