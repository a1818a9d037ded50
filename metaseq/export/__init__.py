"""Plans and tables out: as data, spreadsheets, pictures and pages. Labels stay text in all of them."""
