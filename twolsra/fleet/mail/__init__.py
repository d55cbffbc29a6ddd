"""The one way down to the motes: messages, settings, programs and keys."""
