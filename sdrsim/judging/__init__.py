"""A fleet's verdicts on many workers, and the journal that lets a stopped command go on."""
