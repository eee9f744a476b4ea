//go:build !amd64 || purego

package ers

var toss, halve, peel = tossGo, halveGo, peelGo
