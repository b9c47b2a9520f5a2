"""What goes on each kind of page. The templates lay it out."""
