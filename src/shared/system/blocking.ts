/** Sets whether a write to a pipe or a socket waits until it is done. Node has no public way to do so. */
export function setBlocking(stream: object, isBlocking: boolean): void {
  (stream as { _handle?: { setBlocking?(on: boolean): void } })._handle?.setBlocking?.(isBlocking);
}
