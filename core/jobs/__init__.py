"""Running the chunks of a job: from the cache, in this process, or on a farm."""
