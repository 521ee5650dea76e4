package terminal

import (
	"slices"

	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/internal/client"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// A View shows one gateway on a screen. Each filter that is set narrows what is shown.
type View struct {
	Screen
	Gateway *client.Client
	// Router is an address in canonical form.
	Router string
	// Status is one of the words that the view has for it, such as LSPStatuses.
	Status string
	// LSP is a name.
	LSP string
	// Last is how many of the newest events are shown, or 0 for all.
	Last uint
}

// admits reports whether the filter on status lets through something that has these.
func (v View) admits(statuses ...string) bool {
	return v.Status == "" || slices.Contains(statuses, v.Status)
}

// none says that there is nothing to show, and why that may be.
func (v View) none(what, hint string) {
	if v.Router != "" || v.Status != "" || v.LSP != "" {
		v.note("No %s match.", what)
		return
	}
	v.note("%s", join(" ", "There are no "+what+".", hint))
}

// A listing describes a table that has a row for each entry of one list.
type listing[T ygot.GoStruct] struct {
	what, hint string
	columns    []column
	row        func(T) []string
}

func (l listing[T]) show(v View, entries []T) error {
	switch {
	case v.JSON:
		return v.array(func(yield func([]byte) bool) {
			for _, entry := range entries {
				if !yield(appendJSON(nil, entry)) {
					return
				}
			}
		})
	case len(entries) == 0:
		v.none(l.what, l.hint)
		return nil
	}
	return v.table(table{l.columns, len(entries), func(i int) []string { return l.row(entries[i]) }})
}

// appendJSON writes a struct as gNMI's plain JSON does: names have no modules, and numbers are numbers.
func appendJSON(b []byte, s ygot.GoStruct) []byte {
	b, _ = new(schema.JSONWriter).AppendObject(b, schema.NodeOf(s), schema.StructOf(s))
	return b
}
