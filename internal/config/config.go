// Package config describes the configuration as a set of immutable entries, and
// turns gNMI Sets and configuration files into checked changes to them.
package config

import (
	"iter"

	"github.com/openconfig/ygot/ygot"
)

// An Entry is one generated struct: an entry of an outermost list, or the root
// with those lists left empty. Nobody modifies an Entry once it is shared.
type Entry = ygot.GoStruct

// A Key names an Entry. The zero Key names the root, which always exists.
type Key struct {
	// List is the schema path of the list, such as "/pcep/entity/lsps/lsp".
	List string
	// ID is the entry's key values in canonical text, in the order of the
	// schema, joined by NUL, which no YANG string may hold.
	ID string
}

// A Change replaces one Entry. Before is nil for a new entry, and After for a
// deleted one.
type Change struct {
	Key           Key
	Before, After Entry
	// Revision is the store's number for the commit that made the change. It is
	// zero until the change is stored.
	Revision uint64
	// Undo says that the change takes back a Set which a head-end refused.
	Undo bool
}

// A View reads one consistent version of the configuration.
type View interface {
	// Get returns nil for an entry that does not exist.
	Get(Key) Entry
	// All yields the entries of one list in no particular order.
	All(list string) iter.Seq2[Key, Entry]
}

// An Edit works out the changes that a request makes to a configuration. It has
// no side effect, since it runs again when another Set gets in first. The After
// structs are fresh at the top, so the caller may still assign to their fields.
type Edit func(View) ([]Change, error)
