"""Problems whose solutions are several sequences, searched as one order with markers."""
