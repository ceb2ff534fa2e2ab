"""The cfgm command."""
