"""Files and tables in, sheets and pages out. It knows no problem, and labels stay text throughout."""
