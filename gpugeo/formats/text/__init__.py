"""What the text formats share: tables, columns, names and the CCSDS syntax."""
