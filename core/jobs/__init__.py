"""Running the chunks of a job: from the cache, in this process, or on a farm.

It takes functions with their arguments and a hash of their inputs, and gives their arrays in the
order asked.
"""
