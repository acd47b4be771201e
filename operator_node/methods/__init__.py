"""One file per method. A method asks the fleet questions and knows no socket."""
