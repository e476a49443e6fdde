"""XCSP 2.1 as FRODO writes it, and XDisCSP 1.0, which has the same skeleton."""
