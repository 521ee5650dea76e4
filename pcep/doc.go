// Package pcep speaks the Path Computation Element Communication Protocol, as a PCE or as a PCC.
//
// # Sessions
//
// [Listen] and [Dial] make connections, under TCP-MD5 if wanted; any other [net.Conn] will do as well. A [Session]
// takes one over: it starts TLS, exchanges Opens, keeps the session alive and answers faults in whole messages.
// [Session.Run] hands every message about paths and LSPs to the caller, who answers with [Session.Send].
//
// # Messages
//
// A [Codec] turns bytes into a typed [Message] and back, and [ReadFrame] cuts a stream into messages; neither needs a
// session. All that a message says about one LSP is a [Block]. What the codec does not interpret, it keeps as an
// [Object] or a [TLV]. Comments give a flag's letter in its RFC.
//
// The codec covers PCEP (RFC 5440), stateful and PCE-initiated LSPs (RFC 8231, 8232, 8281, 9357), StartTLS (RFC 8253),
// RSVP-TE, SR-MPLS and SRv6 paths (RFC 8408, 8664, 9603), bindings (RFC 9604), associations, SR Policy and colour
// (RFC 8697, 9862, 9863), the weighted paths of draft-ietf-pce-multipath, and the flags of two drafts to which IANA
// has assigned nothing yet, wherever [CodePoints] places them.
//
// # Faults
//
// The codec applies the rules that one message is enough to judge, and an [Error] says how to answer a breach. One
// that costs a single LSP is left in its block, so check Block.Err first, and answer it with [Block.Refusal]. Rules
// that depend on what was negotiated or on the LSP database are the caller's.
//
// Structs will gain fields as the protocol grows, so write their literals with field names.
package pcep
