package schema

import "slices"

// Omit names the modules that a client has left out of use_models. Identities
// from them are not sent, even in leaves of other modules (gNMI §2.6).
type Omit []string

// Value reports whether v is not to be sent.
func (o Omit) Value(v Value) bool {
	return v.Type == Identity && slices.Contains(o, v.Text[:v.Num-1])
}

// Element reports whether s is a list element with a key that is not to be sent.
func (o Omit) Element(s Struct) bool {
	return len(o) > 0 && s.Exists() && slices.ContainsFunc(s.node.Keys, func(key *Node) bool { return o.Value(s.Leaf(key)) })
}
