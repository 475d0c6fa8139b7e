"""Reading and writing codes and circuits."""
