package describe

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A page is the rendering of one message.
type page struct {
	codec  pcep.Codec
	text   strings.Builder
	faulty bool
}

// A printer adds lines to a page at one depth.
type printer struct {
	*page
	indent string
}

func newPrinter(codec pcep.Codec) printer { return printer{page: &page{codec: codec}} }

func (p printer) result() (text string, ok bool) {
	return strings.TrimSuffix(p.text.String(), "\n"), !p.faulty
}

func (p printer) in() printer { return printer{p.page, p.indent + "  "} }

func (p printer) line(format string, args ...any) {
	fmt.Fprintf(&p.text, "%s%s\n", p.indent, fmt.Sprintf(format, args...))
}

// item prints a name and those of its facts that are not empty.
func (p printer) item(name string, facts ...string) {
	facts = slices.DeleteFunc(facts, func(s string) bool { return s == "" })
	if len(facts) == 0 {
		facts = []string{"no flags"}
	}
	p.line("%s: %s", name, strings.Join(facts, ", "))
}

// quoted prints a peer's text, if there is any.
func (p printer) quoted(name, text string) {
	if text != "" {
		p.line("%s: %q", name, text)
	}
}

func optional[T uint32 | uint64](p printer, name string, v *T) {
	if v != nil {
		p.line("%s: %d", name, *v)
	}
}

func when(condition bool, fact string) string {
	if condition {
		return fact
	}
	return ""
}

func otherFlags[T uint8 | uint16 | uint32](flags T) string {
	return when(flags != 0, fmt.Sprintf("other flags %#x", flags))
}

func required(p bool) string { return when(p, "required (P)") }

func raw(b []byte) string {
	if len(b) == 0 {
		return "empty"
	}
	return fmt.Sprintf("%x", b)
}

func (p printer) tlvs(tlvs ...pcep.TLV) {
	for _, t := range tlvs {
		p.line("TLV %d%s: %s", t.Type, bracketed(tlvNames[t.Type]), raw(t.Value))
	}
}

func bracketed(name string) string { return when(name != "", " ("+name+")") }

// tlvNames names the TLVs that routers send and the codec leaves uninterpreted.
var tlvNames = map[uint16]string{
	3: "REQ-MISSING", 4: "OF-List", 6: "P2MP capable", 7: "VENDOR-INFORMATION", 21: "RSVP-ERROR-SPEC",
	29: "Operator-configured Association Range", 36: "AUTO-BANDWIDTH-CAPABILITY", 37: "AUTO-BANDWIDTH-ATTRIBUTES",
	38: "Path Protection Association Group", 46: "DISJOINTNESS-CONFIGURATION", 47: "DISJOINTNESS-STATUS",
	48: "POLICY-PARAMETERS", 54: "Bidirectional LSP Association Group", 55: "TE-PATH-BINDING", 60: "MULTIPATH-CAP",
	62: "MULTIPATH-BACKUP", 63: "MULTIPATH-OPPDIR-PATH", 66: "SR-Algorithm", 67: "Color", 68: "COMPUTATION-PRIORITY",
	69: "EXPLICIT-NULL-LABEL-POLICY", 70: "INVALIDATION", 72: "PATH-MODIFICATION", 76: "MULTIPATH-FORWARD-CLASS",
}

// classNames does the same for objects.
var classNames = map[uint8]string{
	4: "END-POINTS", 5: "BANDWIDTH", 14: "LOAD-BALANCING", 16: "PATH-KEY", 17: "XRO", 21: "OF", 22: "CLASSTYPE",
	29: "SERO", 30: "SRRO", 35: "BU", 36: "INTER-LAYER", 37: "SWITCH-LAYER", 43: "FLOWSPEC", 44: "CCI",
}
