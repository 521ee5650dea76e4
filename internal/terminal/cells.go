package terminal

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"
)

// word returns the name of an enumerated value, or "" if it is not set.
func word[E interface {
	~int64
	fmt.Stringer
}](e E) string {
	if e == 0 {
		return ""
	}
	return e.String()
}

// leaf returns the text of a value, or "" if it is not set.
func leaf[T any](p *T) string {
	if p == nil {
		return ""
	}
	return fmt.Sprint(*p)
}

func yesNo(p *bool) string {
	switch {
	case p == nil:
		return ""
	case *p:
		return "yes"
	}
	return "no"
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

// join leaves out the parts that are empty.
func join(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), separator)
}

// clock shortens a date-and-time to the second, in local time.
func clock(text string) string {
	t, err := time.Parse(time.RFC3339Nano, text)
	if err != nil {
		return text
	}
	return t.Local().Format(time.DateTime)
}

// A sid is any of the model's containers that hold a binding value.
type sid interface {
	GetLabel() uint32
	GetSrv6Sid() string
}

func allocated(v sid) string {
	return cmp.Or(v.GetSrv6Sid(), when(v.GetLabel() != 0, fmt.Sprint(v.GetLabel())))
}

func requested(v interface {
	sid
	GetAny() bool
}) string {
	return cmp.Or(allocated(v), when(v.GetAny(), "any"))
}

// inOrder returns the elements of a list by key.
func inOrder[K cmp.Ordered, V any](list map[K]V) []V {
	elements := make([]V, 0, len(list))
	for _, key := range slices.Sorted(maps.Keys(list)) {
		elements = append(elements, list[key])
	}
	return elements
}

// parseAddress gives the zero Addr, which sorts first, for what is no address.
func parseAddress(text string) netip.Addr {
	addr, _ := netip.ParseAddr(text)
	return addr
}
