// What a user does, by what the page calls things.

import { inspect, settled } from "../support.js";

export function steps(page, url, password, folder) {
  /** A dialog, while there is one. */
  const front = () => page.locator("dialog[open], body:not(:has(dialog[open]))").last();
  const exact = (name) => ({ name, exact: true });
  const user = {
    page,
    url,
    password,
    button: (name) => front().getByRole("button", exact(name)),
    field: (name) => front().getByLabel(name, { exact: true }),
    row: (text) => front().getByRole("row").filter({ hasText: text }),
    sees: (text) => front().getByText(text).first().waitFor(),
    inspect: (name) => inspect(page, name),
    press: (name) => user.button(name).click(),
    follow: async (name) => {
      await page.getByRole("link", exact(name)).first().click();
      await settled(page);
    },
    /** Presses a button, and that of the dialog which it opens. */
    confirm: async (name, verb = name) => {
      await user.press(name);
      await user.finish(verb);
    },
    finish: async (verb) => {
      await page.getByRole("dialog").getByRole("button", exact(verb)).click();
      await page.locator("dialog.prompt").waitFor({ state: "detached" });
      await settled(page);
    },
    enter: async (name, text) => {
      await user.field(name).and(page.locator("input")).fill(text);
      await page.keyboard.press("Enter");
    },
    choose: (name, option) => user.field(name).selectOption(option),
    give: (name, file, text) =>
      user.field(name).setInputFiles({ name: file, mimeType: "text/plain", buffer: Buffer.from(text) }),
    open: async (path) => {
      await page.goto(`${url}/app/default/${path}`);
      await settled(page);
    },
    /** Returns the file's own name. */
    download: async (name) => {
      const [file] = await Promise.all([page.waitForEvent("download"), user.press(name)]);
      await file.saveAs(`${folder}/${file.suggestedFilename()}`);
      return file.suggestedFilename();
    },
    signIn: async (name = "demo") => {
      await user.field("User").fill(name);
      await user.enter("Password", password);
      await user.button("Sign out").waitFor();
      await settled(page);
    },
  };
  return user;
}
