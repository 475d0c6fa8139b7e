"""The version of qeckit, which the build reads here too."""

VERSION = "0.3.0"
