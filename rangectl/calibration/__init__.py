"""Standards, the three-antenna method, solving, acceptance and the library."""
