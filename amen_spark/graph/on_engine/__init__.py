"""A graph of any size, which the engine cleans and holds."""
