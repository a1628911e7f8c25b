"""Tables of text or workbooks, as people, spreadsheets and instruments save them."""
