package pcep

import "fmt"

// An Error is a fault in what a peer sent, with the answer that the RFCs prescribe.
type Error struct {
	Code   ErrorCode   // the PCErr to send, or 0 for none
	Close  CloseReason // the Close to send, or 0 for none
	Fatal  bool        // the session ends, after those are sent
	Detail string      // what was wrong, and where
}

func (e *Error) Error() string {
	if e.Code == 0 {
		return "malformed message: " + e.Detail
	}
	return fmt.Sprintf("%s: PCErr %v", e.Detail, e.Code)
}

// refuse is a fault that costs the block or message that has it.
func refuse(code ErrorCode, format string, args ...any) *Error {
	return &Error{Code: code, Detail: fmt.Sprintf(format, args...)}
}

// fatal is a fault that is answered with a PCErr and ends the session.
func fatal(code ErrorCode, format string, args ...any) *Error {
	return &Error{Code: code, Fatal: true, Detail: fmt.Sprintf(format, args...)}
}

// malformed is a fault that is answered with a Close (RFC 5440 section 7.17).
func malformed(format string, args ...any) *Error {
	return &Error{Close: CloseMalformed, Fatal: true, Detail: fmt.Sprintf(format, args...)}
}

// ErrorCode is an Error-Type in the high byte and an Error-value in the low: 19<<8 | 3 is 19/3.
type ErrorCode uint16

// Type returns the Error-Type.
func (c ErrorCode) Type() uint8 { return uint8(c >> 8) }

// Value returns the Error-value.
func (c ErrorCode) Value() uint8 { return uint8(c) }

// String returns the numbers and the registry's words, as in "6/9 (Mandatory Object missing: ERO object missing)".
// [Codec.ErrorText] knows the drafts' errors as well.
func (c ErrorCode) String() string { return c.text(errorValueNames[c]) }

func (c ErrorCode) text(valueName string) string {
	words := errorTypeNames[c.Type()]
	if valueName != "" {
		words += ": " + valueName
	}
	return pairText(uint16(c), words)
}

func pairText(pair uint16, words string) string {
	if words == "" {
		words = "unassigned"
	}
	return fmt.Sprintf("%d/%d (%s)", pair>>8, pair&0xff, words)
}

// The errors that a stateful speaker sends or acts on. [CodePoints] holds those of the drafts.
const (
	CodeInvalidOpen            ErrorCode = 1<<8 | 1
	CodeOpenWaitExpired        ErrorCode = 1<<8 | 2
	CodeOpenNotNegotiable      ErrorCode = 1<<8 | 3
	CodeOpenNegotiable         ErrorCode = 1<<8 | 4
	CodeSecondOpenUnacceptable ErrorCode = 1<<8 | 5
	CodeProposalUnacceptable   ErrorCode = 1<<8 | 6
	CodeKeepWaitExpired        ErrorCode = 1<<8 | 7
	CodeVersionNotSupported    ErrorCode = 1<<8 | 8

	CodeCapabilityNotSupported ErrorCode = 2 << 8
	CodeUnknownObjectClass     ErrorCode = 3<<8 | 1
	CodeUnknownObjectType      ErrorCode = 3<<8 | 2
	CodeUnsupportedObjectClass ErrorCode = 4<<8 | 1
	CodeUnsupportedObjectType  ErrorCode = 4<<8 | 2
	CodeUnsupportedParameter   ErrorCode = 4<<8 | 4

	CodeRPMissing                  ErrorCode = 6<<8 | 1
	CodeRROMissing                 ErrorCode = 6<<8 | 2
	CodeEndPointsMissing           ErrorCode = 6<<8 | 3
	CodeLSPMissing                 ErrorCode = 6<<8 | 8
	CodeEROMissing                 ErrorCode = 6<<8 | 9
	CodeSRPMissing                 ErrorCode = 6<<8 | 10
	CodeIdentifiersMissing         ErrorCode = 6<<8 | 11
	CodeDBVersionMissing           ErrorCode = 6<<8 | 12
	CodeSRPolicyTLVMissing         ErrorCode = 6<<8 | 21
	CodeSRPolicyAssociationMissing ErrorCode = 6<<8 | 22

	CodeUnknownRequest ErrorCode = 8 << 8
	CodeSecondSession  ErrorCode = 9<<8 | 1 // the value is in RFC 5440 section 7.15, and not in the registry

	CodePFlagNotSet               ErrorCode = 10<<8 | 1
	CodeBadLabel                  ErrorCode = 10<<8 | 2
	CodeTooManySRHops             ErrorCode = 10<<8 | 3
	CodeEROMixesSR                ErrorCode = 10<<8 | 5
	CodeEmptySRHop                ErrorCode = 10<<8 | 6
	CodeEmptyRecordedSRHop        ErrorCode = 10<<8 | 7
	CodeNameMissing               ErrorCode = 10<<8 | 8
	CodeMSDExceeded               ErrorCode = 10<<8 | 9
	CodeRROMixesSR                ErrorCode = 10<<8 | 10
	CodeMalformedObject           ErrorCode = 10<<8 | 11
	CodeSRCapabilityMissing       ErrorCode = 10<<8 | 12
	CodeUnsupportedNAI            ErrorCode = 10<<8 | 13
	CodeUnknownSID                ErrorCode = 10<<8 | 14
	CodeNAIUnresolved             ErrorCode = 10<<8 | 15
	CodeInconsistentSIDs          ErrorCode = 10<<8 | 20
	CodeMSDZero                   ErrorCode = 10<<8 | 21
	CodeSRv6CapabilityMissing     ErrorCode = 10<<8 | 34
	CodeEmptyRecordedSRv6Hop      ErrorCode = 10<<8 | 35
	CodeRROMixesSRv6              ErrorCode = 10<<8 | 36
	CodeInvalidSIDStructure       ErrorCode = 10<<8 | 37
	CodeConflictingPathID         ErrorCode = 10<<8 | 38
	CodeTooManySRv6Hops           ErrorCode = 10<<8 | 40
	CodeUnsupportedSRv6NAI        ErrorCode = 10<<8 | 41
	CodeEmptySRv6Hop              ErrorCode = 10<<8 | 42
	CodeEROMixesSRv6              ErrorCode = 10<<8 | 43
	CodeSRPolicyCapabilityMissing ErrorCode = 10<<8 | 44
	CodeUnexpectedPathAttrib      ErrorCode = 10<<8 | 45

	CodeNotDelegated         ErrorCode = 19<<8 | 1
	CodeUpdateNotAdvertised  ErrorCode = 19<<8 | 2
	CodeUnknownPLSPID        ErrorCode = 19<<8 | 3
	CodeReportNotAdvertised  ErrorCode = 19<<8 | 5
	CodeInitiatedLimit       ErrorCode = 19<<8 | 6
	CodeCannotRevoke         ErrorCode = 19<<8 | 7
	CodeNonZeroPLSPID        ErrorCode = 19<<8 | 8
	CodeNotInitiated         ErrorCode = 19<<8 | 9
	CodeInitiateRateLimit    ErrorCode = 19<<8 | 10
	CodeSRv6NotAdvertised    ErrorCode = 19<<8 | 19
	CodeInvalidColor         ErrorCode = 19<<8 | 31
	CodeUnsupportedMultipath ErrorCode = 19<<8 | 36

	CodeCannotProcessReport  ErrorCode = 20<<8 | 1
	CodeDBVersionMismatch    ErrorCode = 20<<8 | 2
	CodeSyncBeforeTrigger    ErrorCode = 20<<8 | 3
	CodeTriggerNotAdvertised ErrorCode = 20<<8 | 4
	CodeCannotCompleteSync   ErrorCode = 20<<8 | 5
	CodeInvalidDBVersion     ErrorCode = 20<<8 | 6
	CodeInvalidSpeakerID     ErrorCode = 20<<8 | 7

	CodeUnsupportedSetupType   ErrorCode = 21<<8 | 1
	CodeMismatchedSetupType    ErrorCode = 21<<8 | 2
	CodeNameInUse              ErrorCode = 23<<8 | 1
	CodeSpeakerIDNotInitiated  ErrorCode = 23<<8 | 2
	CodeUnacceptableParameters ErrorCode = 24<<8 | 1
	CodeInternalError          ErrorCode = 24<<8 | 2
	CodeSignalingError         ErrorCode = 24<<8 | 3

	CodeStartTLSAfterExchange     ErrorCode = 25<<8 | 1
	CodeStartTLSUnexpectedMessage ErrorCode = 25<<8 | 2
	CodeTLSRequired               ErrorCode = 25<<8 | 3
	CodeTLSNotRequired            ErrorCode = 25<<8 | 4
	CodeStartTLSWaitExpired       ErrorCode = 25<<8 | 5

	CodeUnsupportedAssociation  ErrorCode = 26<<8 | 1
	CodeTooManyAssociations     ErrorCode = 26<<8 | 3
	CodeUnknownAssociation      ErrorCode = 26<<8 | 4
	CodeCannotJoinAssociation   ErrorCode = 26<<8 | 7
	CodeSRPolicyIDMismatch      ErrorCode = 26<<8 | 20
	CodeCandidatePathIDMismatch ErrorCode = 26<<8 | 21

	CodeInvalidBinding           ErrorCode = 32<<8 | 1
	CodeBindingUnavailable       ErrorCode = 32<<8 | 2
	CodeNoBindingLeft            ErrorCode = 32<<8 | 3
	CodeCannotRemoveBinding      ErrorCode = 32<<8 | 4
	CodeInconsistentBindingTypes ErrorCode = 32<<8 | 5
)
