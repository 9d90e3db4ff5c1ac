// Package guard checks that an S3 request, with every byte of its body, is what a holder of the secret key sent.
package guard

import (
	"fmt"
	"net/http"
)

// Code is one of S3's reasons to refuse a request.
type Code struct {
	Name   string
	Status int
}

// The codes that the endpoint answers with, besides those for a bad signature.
var (
	NotModified = Code{"NotModified", http.StatusNotModified}

	BadDigest                    = Code{"BadDigest", http.StatusBadRequest}
	EntityTooLarge               = Code{"EntityTooLarge", http.StatusBadRequest}
	EntityTooSmall               = Code{"EntityTooSmall", http.StatusBadRequest}
	IncompleteBody               = Code{"IncompleteBody", http.StatusBadRequest}
	InvalidArgument              = Code{"InvalidArgument", http.StatusBadRequest}
	InvalidBucketName            = Code{"InvalidBucketName", http.StatusBadRequest}
	InvalidDigest                = Code{"InvalidDigest", http.StatusBadRequest}
	InvalidPart                  = Code{"InvalidPart", http.StatusBadRequest}
	InvalidPartOrder             = Code{"InvalidPartOrder", http.StatusBadRequest}
	InvalidRequest               = Code{"InvalidRequest", http.StatusBadRequest}
	InvalidTag                   = Code{"InvalidTag", http.StatusBadRequest}
	InvalidURI                   = Code{"InvalidURI", http.StatusBadRequest}
	KeyTooLong                   = Code{"KeyTooLongError", http.StatusBadRequest}
	MalformedTrailer             = Code{"MalformedTrailerError", http.StatusBadRequest}
	MalformedXML                 = Code{"MalformedXML", http.StatusBadRequest}
	MaxMessageLengthExceeded     = Code{"MaxMessageLengthExceeded", http.StatusBadRequest}
	MetadataTooLarge             = Code{"MetadataTooLarge", http.StatusBadRequest}
	RequestHeaderSectionTooLarge = Code{"RequestHeaderSectionTooLarge", http.StatusBadRequest}
	RequestTimeout               = Code{"RequestTimeout", http.StatusBadRequest}
	ContentSHA256Mismatch        = Code{"XAmzContentSHA256Mismatch", http.StatusBadRequest}

	AccessDenied          = Code{"AccessDenied", http.StatusForbidden}
	InvalidAccessKeyID    = Code{"InvalidAccessKeyId", http.StatusForbidden}
	SignatureDoesNotMatch = Code{"SignatureDoesNotMatch", http.StatusForbidden}

	NoSuchBucket                 = Code{"NoSuchBucket", http.StatusNotFound}
	NoSuchBucketPolicy           = Code{"NoSuchBucketPolicy", http.StatusNotFound}
	NoSuchCORSConfiguration      = Code{"NoSuchCORSConfiguration", http.StatusNotFound}
	NoSuchKey                    = Code{"NoSuchKey", http.StatusNotFound}
	NoSuchLifecycleConfiguration = Code{"NoSuchLifecycleConfiguration", http.StatusNotFound}
	NoSuchTagSet                 = Code{"NoSuchTagSet", http.StatusNotFound}
	NoSuchUpload                 = Code{"NoSuchUpload", http.StatusNotFound}

	BucketAlreadyOwnedByYou = Code{"BucketAlreadyOwnedByYou", http.StatusConflict}
	BucketNotEmpty          = Code{"BucketNotEmpty", http.StatusConflict}
	OperationAborted        = Code{"OperationAborted", http.StatusConflict}

	MissingContentLength = Code{"MissingContentLength", http.StatusLengthRequired}
	PreconditionFailed   = Code{"PreconditionFailed", http.StatusPreconditionFailed}
	InvalidPartNumber    = Code{"InvalidPartNumber", http.StatusRequestedRangeNotSatisfiable}
	InvalidRange         = Code{"InvalidRange", http.StatusRequestedRangeNotSatisfiable}

	InternalError      = Code{"InternalError", http.StatusInternalServerError}
	NotImplemented     = Code{"NotImplemented", http.StatusNotImplemented}
	ServiceUnavailable = Code{"ServiceUnavailable", http.StatusServiceUnavailable}
	SlowDown           = Code{"SlowDown", http.StatusServiceUnavailable}
)

// Error is a refusal as the client gets it.
type Error struct {
	Code
	Message string
}

func (e *Error) Error() string { return e.Name + ": " + e.Message }

// Errorf returns an *Error.
func (c Code) Errorf(format string, args ...any) error {
	return &Error{Code: c, Message: fmt.Sprintf(format, args...)}
}
