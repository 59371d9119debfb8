import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pagesIn } from './samples';

const withoutCode = (file) => readFileSync(file, 'utf8').replace(/^```.*?^```/gms, '');

/** The anchors that GitHub and npm give a page's headings. */
function anchorsOf(file) {
  const headings = [...withoutCode(file).matchAll(/^#+ (.*)$/gm)].map(([, text]) => text);
  return headings.map((text) =>
    text
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

/** Each link of the manual under that root, but for those to the web, and the file that it names. */
export function linksIn(root) {
  return pagesIn(root).flatMap((page) => {
    const links = [...withoutCode(join(root, page)).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)];
    return links.map(([text, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return { name: `${page}: ${text}`, target, anchor };
    });
  });
}

export function brokenLinksIn(root) {
  const isBroken = ({ target, anchor }) => {
    const file = join(root, target);
    return !existsSync(file) || (anchor !== '' && !anchorsOf(file).includes(anchor));
  };
  return linksIn(root)
    .filter(isBroken)
    .map(({ name }) => name);
}
