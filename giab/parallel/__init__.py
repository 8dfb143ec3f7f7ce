"""Work cut into shards and mapped over workers, and stopping them."""
