"""How strong a verification is: what its scenarios reach, and which faults its checks catch."""
