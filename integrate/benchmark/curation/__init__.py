"""People's decisions about single places, which overrule the integration."""
