"""Opening files of formats 1 and 2. No other module knows that they differ from today's."""
