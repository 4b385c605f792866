"""Make the calls of an ordered recording again, each in the state that the oracle's earlier calls left.

The `script` has each call's circumstances. A `service` is the program in those, and `hosts/service_host.py`
decides which process makes which call. Only a study with such a recording loads any of this.
"""
