package rig

import "strings"

// Entries returns the list entries that have a leaf of the given name, each with its own
// leaves, by path. They must be entries of an outermost list.
func (l Leaves) Entries(leaf string) map[string]Leaves {
	entries := map[string]Leaves{}
	for path, text := range l {
		if entry, rest, ok := strings.Cut(path, "]/"); ok && l[entry+"]/"+leaf] != "" {
			if entries[entry+"]"] == nil {
				entries[entry+"]"] = Leaves{}
			}
			entries[entry+"]"][rest] = text
		}
	}
	return entries
}
