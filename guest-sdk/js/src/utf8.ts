/** UTF-8, since the engine has no `TextDecoder`. */

/* eslint-disable @typescript-eslint/no-deprecated -- `escape` and `unescape` are its only native way between bytes and text. */

const MOST_ARGUMENTS = 8192;

/** A sign for each byte. */
export function bytesAsText(bytes: Uint8Array): string {
  let text = "";
  for (let start = 0; start < bytes.length; start += MOST_ARGUMENTS) {
    text += String.fromCharCode.apply(null, bytes.subarray(start, start + MOST_ARGUMENTS) as unknown as number[]);
  }
  return text;
}

export function isAscii(bytes: string): boolean {
  return !/[\x80-\xff]/.test(bytes);
}

export function decode(bytes: string): string {
  return decodeURIComponent(escape(bytes));
}

export function encode(text: string): Uint8Array {
  return Uint8Array.from(unescape(encodeURIComponent(text)), (sign) => sign.charCodeAt(0));
}
