// Package must is for calls that only a mistake in this program can make fail, such as
// a constructor whose options or key length are constants. It is never for input.
package must

// Succeed returns a call's result, and panics if the call has failed.
func Succeed[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
