export async function cloneCommand(_: unknown): Promise<number> {
  return 0;
}
