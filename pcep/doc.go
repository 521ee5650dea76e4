// Package pcep speaks the Path Computation Element Communication Protocol.
//
// A [Codec] turns bytes into typed messages and back, and [ReadFrame] cuts a stream into messages. The codec covers
// PCEP (RFC 5440), stateful and PCE-initiated LSPs (RFC 8231, 8232, 8281, 9357), StartTLS (RFC 8253), RSVP-TE, SR-MPLS
// and SRv6 paths (RFC 8408, 8664, 9603), bindings (RFC 9604), associations, SR Policy and colour (RFC 8697, 9862,
// 9863), the weighted paths of draft-ietf-pce-multipath, and the flags of two drafts that have no [CodePoints] yet.
// What it does not interpret, it keeps as an [Object] or a [TLV].
//
// The codec applies the rules that one message is enough to judge, and an [Error] says how to answer a breach. Rules
// that depend on the role, the capabilities or the LSP database are the caller's.
package pcep
