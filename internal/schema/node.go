// Package schema compiles the generated YANG schema once into a tree of nodes.
// With it, code that is generic over the model reads, compares and writes
// generated structs at little cost, and resolves gNMI paths.
package schema

import (
	"reflect"

	"github.com/openconfig/goyang/pkg/yang"
	"github.com/openconfig/ygot/ygot"
)

// A Kind is the YANG statement that defines a node.
type Kind uint8

// The kinds of data node. Choices and cases hold no data, so they are not nodes.
const (
	Container Kind = iota
	List
	Leaf
	LeafList
)

// A Node is one data node of the schema. Nodes are shared, and never modified.
type Node struct {
	Name   string
	Module string // the module whose namespace the node is in
	Path   string // without keys or modules, such as "/pcep/entity"; empty for the root
	Kind   Kind

	Config   bool
	Presence bool
	IsKey    bool
	Counter  bool // changes too often to be worth streaming on change
	Secret   bool // never sent to a client
	// Outermost marks a list that is in no other. Its elements are entries.
	Outermost bool
	// HoldsEntries marks a container with an outermost list somewhere below it.
	HoldsEntries bool

	Parent   *Node
	Children []*Node // the keys in their order, then the rest by name
	Keys     []*Node
	// Owner is the outermost list that the node is or is in, or else the root.
	Owner *Node
	// Ordinal numbers the leaves of one Owner from zero, and the owners
	// themselves as Owners does.
	Ordinal int
	// Leaves is the number of leaves and leaf-lists that an Owner has.
	Leaves int

	Type     Type           // of a leaf, or of the elements of a leaf-list
	YANGType *yang.YangType // with leafrefs followed
	Entry    *yang.Entry

	// Field is the node's field in the struct of its parent.
	Field reflect.StructField
	// StructType is the generated struct of a container or a list element.
	StructType reflect.Type

	byName  map[string]*Node
	layout  layout
	enums   []Value // indexed by the generated constant
	address bool
}

// Root returns the top of the schema.
func Root() *Node { return compiled().root }

// Owners returns the root, followed by the outermost lists.
func Owners() []*Node { return compiled().owners }

// Find returns the node with the given Path, or nil.
func Find(path string) *Node { return compiled().byPath[path] }

// NodeOf returns the container or list that a generated struct stands for. The
// struct may be a nil pointer.
func NodeOf(s ygot.GoStruct) *Node { return compiled().byType[reflect.TypeOf(s)] }

// Modules returns the names of the modules that the model implements.
func Modules() []string { return compiled().modules }

// Child returns the child with the given name, which has no module prefix, or nil.
func (n *Node) Child(name string) *Node { return n.byName[name] }

// IsLeaf reports whether n is a leaf or a leaf-list.
func (n *Node) IsLeaf() bool { return n.Kind == Leaf || n.Kind == LeafList }

// String returns the node's path.
func (n *Node) String() string {
	if n.Parent == nil {
		return "/"
	}
	return n.Path
}
