package yangsimple

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/openconfig/goyang/pkg/yang"
)

// Tree draws the compiled tree in the manner of RFC 8340, in alphabetical
// order and with defaults.
func (m Modules) Tree() ([]byte, error) {
	set := yang.NewModules()
	for name, module := range m {
		if err := set.Parse(string(module.text()), name); err != nil {
			return nil, err
		}
	}
	if errs := set.Process(); len(errs) > 0 {
		return nil, errors.Join(errs...)
	}
	var b bytes.Buffer
	b.WriteString("module: ietf-pcep, augmented and deviated. Written by make generate.\n")
	b.WriteString("A node carries its module's name where that differs from its parent's, as in RFC 7951.\n\n")
	if err := drawChildren(&b, yang.ToEntry(set.Modules["ietf-pcep"]), "ietf-pcep", "  "); err != nil {
		return nil, err
	}
	return b.Bytes(), nil
}

func drawChildren(b *bytes.Buffer, parent *yang.Entry, parentModule, indent string) error {
	names := slices.Sorted(maps.Keys(parent.Dir))
	for i, name := range names {
		e := parent.Dir[name]
		if e.IsCase() && len(e.Dir) == 1 && e.Dir[name] != nil {
			e = e.Dir[name]
		}
		module := parentModule
		if !e.IsChoice() && !e.IsCase() {
			var err error
			if module, err = e.InstantiatingModule(); err != nil {
				return err
			}
		}
		if module != parentModule {
			name = module + ":" + name
		}
		fmt.Fprintf(b, "%s+--%s\n", indent, describe(e, name))
		below := "|  "
		if i == len(names)-1 {
			below = "   "
		}
		if err := drawChildren(b, e, module, indent+below); err != nil {
			return err
		}
	}
	return nil
}

func describe(e *yang.Entry, name string) string {
	access := "rw "
	if e.ReadOnly() {
		access = "ro "
	}
	switch {
	case e.IsCase():
		return ":(" + name + ")"
	case e.IsChoice():
		return access + "(" + name + ")"
	case e.IsList():
		return access + name + "* [" + e.Key + "]"
	case e.IsDir():
		return access + name
	case e.IsLeafList():
		name += "*"
	}
	line := access + name + "   " + e.Type.Name
	if len(e.Default) > 0 && !e.ReadOnly() {
		line += " = " + strings.Join(e.Default, " ")
	}
	return line
}
