// Package fr is arithmetic modulo the 160-bit order of the Type A group. An
// Element is in Montgomery form, and always reduced.
package fr
